"""What each page of the console shows. These read the store and return the variables of the template of their name."""
