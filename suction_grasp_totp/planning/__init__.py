"""The pipeline from path to checked trajectory."""
