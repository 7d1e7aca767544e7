"""Each page parses its visit, calls a service or queues a job, and fills a template."""
