"""The signals with which a terminal or a scheduler ends a job, where the system has them."""

import signal

# Besides SIGINT, which Python turns into an exception by itself.
STOPS = {
    getattr(signal, name): message
    for name, message in {
        "SIGTERM": "Terminated.",
        "SIGHUP": "Hung up: the terminal or the session has closed.",
        "SIGXCPU": "The job's limit on CPU time has been reached.",
        "SIGUSR1": "Stopped by SIGUSR1, with which a scheduler warns that time is up.",
        "SIGUSR2": "Stopped by SIGUSR2, with which a scheduler warns that time is up.",
    }.items()
    if hasattr(signal, name)
}
