from pricing.grid.readers.matlab import Refusal as Refusal
