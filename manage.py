#!/usr/bin/env python
from ratesite.cli import main

if __name__ == "__main__":
    main()
