"""``python -m boilscope.pipelines`` is the ``boilscope`` command."""

from .cli import main

if __name__ == "__main__":
    main()
