"""What every layer needs: errors, array types, writing files and checks on the install."""
