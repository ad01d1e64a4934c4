"""A module for each verb, over a collection of series. They report through callbacks."""
