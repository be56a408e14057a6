"""The DC optimal power flow as mathematics: a `Problem`, and the `Parameter` that moves it."""
