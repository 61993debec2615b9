from raysis._cli.app import main

main()
