from crackfall.cli import main

main()
