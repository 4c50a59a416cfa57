from hydrotwin.cli.main import main

main()
