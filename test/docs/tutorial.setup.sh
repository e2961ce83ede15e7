git config --global user.name 'A User'
git config --global user.email user@example.invalid
