"""Looking inside a model. The mathematics is in the engine; these modules present its answers."""
