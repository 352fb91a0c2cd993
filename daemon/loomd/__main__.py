from loomd.cli.main import main

main()
