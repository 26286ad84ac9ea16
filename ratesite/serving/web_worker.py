"""A web process that takes a new connection only while one of its threads is free."""

from gunicorn.workers.gthread import ThreadWorker


class FairWorker(ThreadWorker):
    """gunicorn's own takes all that it can, and queues them while another process stands idle."""

    def wait_for_and_dispatch_events(self, timeout: float) -> None:
        being_served = self.nr_conns - len(self.keepalived_conns) - len(self.pending_conns)
        if being_served >= self.cfg.threads:
            # Its loop turns this on again once a request has ended.
            self.set_accept_enabled(False)
        super().wait_for_and_dispatch_events(timeout)
