from rareproof.cli import main

main()
