"""What every layer needs: errors, array types, lazy names and checks on the install."""
