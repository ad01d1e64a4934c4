"""What a model knows of a step from its time: the cycles of the clock, special dates and public holidays."""
