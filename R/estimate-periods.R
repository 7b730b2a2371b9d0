# Are neighbouring periods too alike for bands and intervals? Tests allow for that in gof-periods.R.

longer_periods <- function(by) {
  longer <- c(NA, calendar_units)[match(by %||% NA, calendar_units)]
  if (is.na(longer)) {
    return("use longer periods, such as several years together")
  }
  paste0("use longer periods, with by = \"", longer, "\"")
}

# Warns if periods that follow each other are alike, and gives that as a caution.
neighbours_caution <- function(domain, by) {
  groups <- rep(1L, length(domain$events$ends))
  alike <- are_replicates(domain) &&
    rust(rs_neighbours_alike, list(domain = domain_part(domain, NULL), groups = groups))
  if (!alike) {
    return(NULL)
  }
  step <- longer_periods(by)
  cause <- paste0(
    "neighbouring patterns are more alike than distant ones, so they may not be independent, and ",
    "the p-value may be too small. ", capitalised(step), "."
  )
  warn_user("{capitalised(cause)}", class = "ppgof_neighbours")
  new_caution("Neighbouring patterns are alike", cause, new_step(step))
}
