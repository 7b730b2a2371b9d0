# Checks of simple arguments, and the limits that ?ppgof states.

limits <- list(
  events = 2e7, fewest_events = 5, pixels = 1e8, side = 65535, covariates = 6, candidates = 100,
  categories = 1e4, patterns = 50, replicates = 1e7, two_stage = 1e9, lags = 1e7, panels = 25,
  stacks = 1e5, files = 5e4, types = 2000, folds = 400, periods = 1e4, samples = 1e4, segments = 5e6
)

check_limit <- function(value, limit, arg, what, advice) {
  if (value > limits[[limit]]) {
    stop_input(
      arg, "gives {big_number(value)} {what}; the limit is {big_number(limits[[limit]])}.", advice
    )
  }
}

# The caller's `...` must be empty: a misspelt name would otherwise be ignored.
check_dots <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  check_names(...names() %||% character(...length()), names(formals(sys.function(-1))), TRUE)
}

check_names <- function(given, known, always = FALSE) {
  unknown <- if (always) given else setdiff(given, c(known, ""))
  if (length(unknown) == 0) {
    return(invisible())
  }
  if (is.na(unknown[1]) || unknown[1] == "") {
    stop_input("...", "must be empty.", "Give the remaining arguments by name.")
  }
  distances <- utils::adist(unknown[1], known, ignore.case = TRUE)
  advice <- if (min(distances) <= 2) "Did you mean `{known[which.min(distances)]}`?"
  stop_input("{unknown[1]}", "is not an argument of this function.", advice)
}

# Names the first of the caller's arguments that was left out.
check_given <- function(..., env = parent.frame()) {
  for (arg in c(...)) {
    if (eval(call("missing", as.name(arg)), env)) stop_input(arg, "is missing.")
  }
}

is_numbers <- function(x, lengths = 1) {
  is.numeric(x) && length(x) %in% lengths && all(is.finite(x))
}

check_count <- function(x, arg, lengths = 1, least = 1) {
  if (!is_numbers(x, lengths) || any(x < least | x != round(x))) {
    amount <- if (max(lengths) == 1) "a whole number" else "one or two whole numbers"
    stop_input(arg, paste("must be", amount, "of at least {least}."))
  }
}

check_replicates <- function(nsim, arg = "nsim", lengths = 1, least = 1) {
  check_count(nsim, arg, lengths, least)
  check_limit(max(nsim), "replicates", arg, "replicates", "Use fewer.")
}

check_positive <- function(x, arg) {
  if (inherits(x, "units")) stop_input(arg, "must be a plain number, in the units of the data.")
  if (!is_numbers(x) || x <= 0) stop_input(arg, "must be one positive number.")
}

check_probability <- function(x, arg) {
  if (!is_numbers(x) || x <= 0 || x >= 1) stop_input(arg, "must be one number between 0 and 1.")
}

check_interval <- function(x, arg) {
  if (!is_numbers(x, 2) || x[1] >= x[2]) stop_input(arg, "must be two increasing numbers.")
}

check_flag <- function(x, arg) {
  if (!rlang::is_bool(x)) stop_input(arg, "must be TRUE or FALSE.")
}

# Like match.arg(), with an error of our class.
choose_one <- function(x, arg, choices = NULL) {
  caller <- rlang::caller_fn()
  choices <- choices %||% eval(formals(caller)[[arg]])
  if (identical(x, choices)) {
    return(choices[1])
  }
  found <- if (rlang::is_string(x)) pmatch(x, choices) else NA
  if (is.na(found)) stop_input(arg, "must be one of {.val {choices}}.")
  choices[found]
}

check_enough_events <- function(n, arg = "X", least = limits$fewest_events) {
  if (n == 0 && least > 0) stop_input(arg, "is empty: it has no events.")
  if (n < least) stop_input(arg, "has too few events: {n}, where at least {least} are needed.")
}

required <- function(covariate, arg = "covariate") covariate %||% stop_input(arg, "is NULL.")

# Refuses the first of the named options that is TRUE, because it does not apply `when`.
check_unused <- function(given, when, env = parent.frame()) {
  for (arg in names(which(given))) stop_input(arg, paste0("does not apply ", when, "."), env = env)
}

# For the functions that fit no family of clusters.
# For check_unused(): which of some arguments were `given`?
among <- function(arguments, given) stats::setNames(arguments %in% given, arguments)

check_clusters <- function(clusters) {
  if (!is.null(clusters) && !is_any_kind(clusters)) {
    stop_input("clusters", "must be NULL, for independent events, or \"any\" or \"within\".")
  }
  clusters
}

# May the clusters be of any kind?
is_any_kind <- function(clusters) rlang::is_string(clusters) && clusters %in% c("any", "within")

# `given` names the caller's arguments. Those `needless` have no part in these tests, but released
# programs may give them, so with "any" they get only a warning.
check_any_clusters <- function(clusters, reach, given, needless) {
  check_unused(
    c(reach = !is.null(reach)) & !identical(clusters, "any"), "without `clusters = \"any\"`"
  )
  if (!is.null(reach)) check_positive(reach, "reach")
  unused <- intersect(given, needless)
  check_unused(
    stats::setNames(rep(identical(clusters, "within"), length(unused)), unused),
    "with `clusters = \"within\"`"
  )
  if (identical(clusters, "any") && length(unused) > 0) {
    warn_user("With `clusters = \"any\"`, {.arg {unused}} {?has/have} no effect on the test.")
  }
}
