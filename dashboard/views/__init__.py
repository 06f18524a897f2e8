"""What the page draws. Views read the session and send it commands; they hold no results."""
