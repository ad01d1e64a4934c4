"""The methods that predict, and the stages that stand around them. Each works on a panel of series."""
