# Every file is written atomically, so a killed run needs neither unlocking nor cleaning up.
nolock: true
rerun-incomplete: true
scheduler: greedy
