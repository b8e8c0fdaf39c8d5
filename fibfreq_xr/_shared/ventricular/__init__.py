"""Where an ECG is in VT or VF, from plain arrays: for `find_episodes` and the atrial rate."""
