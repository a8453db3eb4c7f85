from dueline.cli.app import main

main()
