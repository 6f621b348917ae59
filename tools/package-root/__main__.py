from tapebook.tools.cli import main

main()
