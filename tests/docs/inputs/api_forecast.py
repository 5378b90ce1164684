SLOW = {"train_intraday", "train_day_ahead"}
