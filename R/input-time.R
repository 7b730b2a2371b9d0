# The times of events, as intervals. Each has a `start` and an `end`, in days since 1970 on the
# clock that it shows; a moment ends where it starts. Where its zone is known, `offset` is the days
# by which that clock is ahead of UTC.

calendar_units <- c("year", "month", "week", "day")

is_dates <- function(x) inherits(x, c("Date", "POSIXt", "yearmon", "PCICt"))

intervals <- function(start, end = start, offset = NA_real_) {
  data.frame(start = start, end = end, offset = rep_len(offset, length(start)))
}

# The first day of a month. Months past 12 run into later years.
month_start <- function(year, month = 1) {
  count <- 12 * year + month - 1
  distinct <- unique(count)
  text <- sprintf("%.0f-%.0f-01", distinct %/% 12, distinct %% 12 + 1)
  as.numeric(as.Date(text, "%Y-%m-%d"))[match(count, distinct)]
}

months_from <- function(year, month, count) {
  intervals(month_start(year, month), month_start(year, month + count))
}

as_date <- function(days) structure(floor(days + 1e-9), class = "Date")

time_intervals <- function(times, arg) {
  if (inherits(times, "yearmon")) {
    return(months_from(0, round(12 * unclass(times)) + 1, 1))
  }
  if (inherits(times, "Date")) {
    return(intervals(floor(as.numeric(times)), floor(as.numeric(times)) + 1))
  }
  if (inherits(times, "POSIXt")) {
    clock <- as.POSIXlt(times)
    shown <- as.numeric(as.Date(clock)) + (clock$hour + (clock$min + clock$sec / 60) / 60) / 24
    return(intervals(shown, offset = shown - as.numeric(as.POSIXct(times)) / 86400))
  }
  if (is.character(times) && all(grepl("^\\d{12,14}$", times) | is.na(times))) {
    times <- as.numeric(times)
  }
  if (is.numeric(times)) times <- numbered_times(times, arg)
  if (is_dates(times)) {
    return(time_intervals(times, arg))
  }
  text <- trimws(printable(if (is.numeric(times)) sprintf("%.15g", times) else as.character(times)))
  text[is_missing_word(text)] <- NA
  distinct <- unique(text)
  parsed <- text_intervals(distinct, arg)
  unread <- distinct[!is.na(distinct) & is.na(parsed$start + parsed$end)]
  if (length(unread) > 0) {
    stop_input(
      arg,
      "has {length(unread)} value{?s} that cannot be read as dates, such as {.val {unread[1]}}.",
      "Write them in the format YYYY-MM-DD, or give their `date_format` to `as_pattern()`."
    )
  }
  data.frame(lapply(parsed, `[`, match(text, distinct)))
}

# The calendar's periods of one `unit` that hold some days, in order, each with its `label`.
calendar_periods <- function(days, unit) {
  days <- sort(unique(floor(days[!is.na(days)] + 1e-9)))
  date <- as.POSIXlt(as_date(days))
  monday <- days - (days + 3) %% 7
  periods <- unique(switch(unit,
    year = months_from(1900 + date$year, 1, 12),
    month = months_from(1900 + date$year, date$mon + 1, 1),
    week = intervals(monday, monday + 7), day = intervals(days, days + 1)
  ))
  form <- c(year = "%Y", month = "%Y-%m", week = "%Y-%m-%d", day = "%Y-%m-%d")[[unit]]
  cbind(periods, label = format(as_date(periods$start), form))
}

# Which of some increasing `periods` holds each interval: 0 if it starts in none, and -1 if it
# runs past the end of its own.
holding_period <- function(times, periods) {
  found <- findInterval(times$start + 1e-9, periods$start)
  end <- c(-Inf, periods$end)[found + 1]
  ifelse(times$start + 1e-9 >= end, 0, ifelse(times$end > end + 1e-9, -1, found))
}

# Leaves out the events whose dates span several periods, unless most do.
without_vague <- function(found, values, periods) {
  vague <- which(found == -1)
  if (length(vague) > length(found) / 2) {
    stop_input(
      "times", "has dates such as {.val {format(values[vague[1]])}}, which span several {periods}.",
      "Give exact dates, or use longer periods."
    )
  }
  if (length(vague) > 0) {
    warn_user(paste(
      "Dropped {length(vague)} event{?s} whose date, such as {.val {format(values[vague[1]])}},",
      "spans several {periods}."
    ))
  }
  replace(found, vague, 0)
}
