from overall_verdicts('backtests')
