from ratesite.cli import main

main()
