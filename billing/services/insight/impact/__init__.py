"""What a draft tariff would have done to the last twelve months of real bills."""

from billing.services.insight.impact.studies import csv_of, resume_studies, run_study, start_study

__all__ = ["csv_of", "resume_studies", "run_study", "start_study"]
