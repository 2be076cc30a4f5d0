from railcap_cli.commands.app import main

main()
