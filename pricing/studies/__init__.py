"""One module a question: a scenario in, a result out."""
