from hydrodem.cli.app import main

main()
