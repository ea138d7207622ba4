"""From a camera folder to stored results: planning, measuring, previews and the demo."""
