from billing.moved import keep_old_paths_working

keep_old_paths_working()
