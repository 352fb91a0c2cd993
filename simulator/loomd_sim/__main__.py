from loomd_sim.cli import main

main()
