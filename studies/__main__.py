from studies.runner.command import main

main()
