# Runs the cells of the test of crossed options. These environment variables steer it:
#
# PPGOF_CROSSED         "full" runs every cell with every method, which takes hours. "values" runs
#                       every cell, and the slow methods only where they run by default.
# PPGOF_CROSSED_CELLS   A regular expression. Every cell whose name matches is run, and no other.
# PPGOF_CROSSED_REPORT  A folder, which gets a table for each question of what failed, and why.
#
# In a console, `crossed_faults("effect", "own/.*/within/belts")` returns that table.

# The cells to run, and whether each also gets the `slow` checks.
planned_cells <- function(question, matching = Sys.getenv("PPGOF_CROSSED_CELLS")) {
  mode <- match.arg(Sys.getenv("PPGOF_CROSSED", "ci"), c("ci", "values", "full"))
  cells <- question_cells(question)
  cells <- cells[grepl(matching, cells$name) & (cells$crs == "planar" | has_gis()), ]
  if (nzchar(matching) || mode == "full") {
    return(cbind(cells, slow = rep(TRUE, nrow(cells))))
  }
  cells$slow <- default_cells(cells, question)
  if (mode == "ci") cells[cells$slow, ] else cells
}

has_gis <- function() rlang::is_installed(c("sf", "terra"))

# A refused cell shows nothing of its other levels, so those must meet in cells that run. Projecting
# several patterns takes ten times as long as the rest of a call, so only the questions marked
# `projected` do it. The order is shuffled, so that each question meets other cells.
default_cells <- function(cells, question) {
  asked <- crossed_questions[[question]]
  shuffle <- withr::with_seed(name_seed(question), sample(nrow(cells)))
  cells <- cells[shuffle, ]
  refusals <- vapply(cell_list(cells), function(cell) toString(expected_refusals(cell)), "")
  cheap <- cells$crs == "planar" | !has_several(cells)
  runs <- !nzchar(refusals) & (cheap | isTRUE(asked$projected))
  chosen <- nzchar(refusals) & cheap
  chosen[chosen] <- !duplicated(cbind(refusals, cells[asked$strata])[chosen, ])
  chosen[runs] <- covering(cells[runs, ], asked$strata, cells$crs[runs] == "planar")
  chosen[order(shuffle)]
}

name_seed <- function(name) {
  Reduce(function(seed, code) (seed * 131 + code) %% 2147483647, utf8ToInt(name), 0)
}

# One cell ---------------------------------------------------------------------------------------

# A check stops with its reason unless `holds` is all TRUE.
demand <- function(holds, reason, ...) {
  if (length(holds) == 0 || !isTRUE(all(holds))) {
    shown <- lapply(list(...), function(x) toString(if (is.numeric(x)) signif(x, 3) else x))
    rlang::abort(do.call(sprintf, c(list(reason), shown)), "crossed_fault", trace = data.frame())
  }
}

# The value of `code`, or its error. The package may warn, but a warning from elsewhere has leaked.
outcome_of <- function(code) {
  tryCatch(
    suppressMessages(suppressWarnings(code, classes = "ppgof_warning")),
    error = identity, warning = identity
  )
}

# Why an outcome is wrong, given the refusals that were `expected`; NULL if it is right.
outcome_fault <- function(outcome, expected) {
  if (!inherits(outcome, "condition")) {
    return(if (length(expected) > 0) paste("was not refused as", toString(expected)))
  }
  said <- gsub("\\s+", " ", conditionMessage(outcome))
  if (inherits(outcome, "crossed_fault")) {
    said
  } else if (!inherits(outcome, "ppgof_error")) {
    paste(if (inherits(outcome, "warning")) "leaked a warning:" else "crashed:", said)
  } else if (!isTRUE(outcome$refusal %in% expected)) {
    wanted <- if (length(expected) > 0) toString(expected) else "no refusal"
    sprintf("expected %s, but was refused as %s: %s", wanted, outcome$refusal %||% "(no id)", said)
  }
}

# Simulates a cell's data, and asks its question. Each `round` has other data.
run_trial <- function(cell, round = 1) {
  asked <- crossed_questions[[cell$question]]
  set.seed(name_seed(paste(cell$name, round)))
  world <- asked$world(cell)
  given <- world_arguments(world)
  result <- outcome_of(eval(asked$call, given))
  c(world, list(given = given, result = result))
}

# Some claims, such as that a true hypothesis is not rejected, fail by chance. At most this often,
# which is twice the nominal level because the tests and intervals are approximate.
chance_rate <- 0.1

# How seldom a sound cell, or a sound group of cells, may fail by chance.
false_alarms <- 1e-6

# Repeats a cell on new data while a claim looks more like one that fails in four runs of five than
# one that fails by chance. That likelihood ratio is a supermartingale if the claim is sound, so it
# then reaches 1 / false_alarms with at most that probability (Ville's inequality).
claim_fault <- function(cell, claim, missed) {
  ratio <- function() prod(ifelse(missed, 0.8 / chance_rate, 0.2 / (1 - chance_rate)))
  while (ratio() > 1 && ratio() < 1 / false_alarms) {
    trial <- run_trial(cell, length(missed) + 1)
    if (inherits(trial$result, "condition")) {
      return(paste("in round", length(missed) + 1, outcome_fault(trial$result, NULL)))
    }
    missed <- c(missed, is_missed(claim, trial))
  }
  if (ratio() > 1) sprintf("failed in %d runs of %d", sum(missed), length(missed))
}

is_missed <- function(claim, trial) !isTRUE(outcome_of(claim(trial$result, trial)))

# A cell's `faults`, named by their checks, and which of its claims `missed` on the first run.
run_cell <- function(cell) {
  asked <- crossed_questions[[cell$question]]
  trial <- run_trial(cell)
  expected <- expected_refusals(cell)
  if (length(expected) > 0 || inherits(trial$result, "condition")) {
    return(list(faults = c(call = outcome_fault(trial$result, expected))))
  }
  checks <- c(asked$checks, if (cell$slow) asked$methods)
  faults <- Map(function(check, name) {
    outcome_fault(outcome_of(check(trial$result, trial)), expected_refusals(cell, name))
  }, checks, names(checks))
  missed <- vapply(asked$claims, is_missed, NA, trial)
  unsound <- Map(claim_fault, asked$claims, missed, MoreArgs = list(cell = cell))
  list(faults = unlist(c(faults, unsound)), missed = missed)
}

# Many cells -------------------------------------------------------------------------------------

fault_table <- function(cell, faults) {
  data.frame(
    cell = rep_len(cell, length(faults)), check = as.character(names(faults)),
    reason = as.character(faults)
  )
}

# A claim that fails too often, though not in most runs, shows only in many cells together. These
# are the groups: all the cells, those of each level, and those of each stratum.
cell_groups <- function(cells) {
  factors <- c(as.list(names(crossed_factors)), list(c("patterns", "baseline", "clusters")))
  groups <- lapply(factors, function(own) {
    split(seq_len(nrow(cells)), do.call(paste, Map(paste, own, "=", cells[own])))
  })
  c(list(`all cells` = seq_len(nrow(cells))), unlist(groups, recursive = FALSE))
}

# `missed` has a named logical vector for each cell, or NULL if it gave no result.
group_faults <- function(cells, missed) {
  groups <- cell_groups(cells)
  tables <- Map(function(rows, name) {
    own <- do.call(rbind, missed[rows]) %||% matrix(NA, 0, 0)
    counts <- colSums(own)
    rare <- stats::pbinom(counts - 1, nrow(own), chance_rate, lower.tail = FALSE) < false_alarms
    reasons <- sprintf("failed in %d cells of %d", counts, nrow(own))
    fault_table(paste(cells$question[1], name), stats::setNames(reasons, colnames(own))[rare])
  }, groups, names(groups))
  do.call(rbind, unname(tables))
}

run_cells <- function(cells) {
  withr::local_options(ppgof.threads = 1, rlang_backtrace_on_error = "none")
  withr::local_preserve_seed()
  withr::local_pdf(NULL)
  outcomes <- lapply(cell_list(cells), run_cell)
  tables <- Map(fault_table, cells$name, lapply(outcomes, `[[`, "faults"))
  do.call(rbind, c(unname(tables), list(group_faults(cells, lapply(outcomes, `[[`, "missed")))))
}

crossed_faults <- function(question, matching = "") run_cells(planned_cells(question, matching))

# One expectation for each cell, and one for the groups of cells.
expect_crossed <- function(question) {
  cells <- planned_cells(question)
  skip_if(nrow(cells) == 0, "No cell matches PPGOF_CROSSED_CELLS")
  faults <- run_cells(cells)
  folder <- Sys.getenv("PPGOF_CROSSED_REPORT")
  if (nzchar(folder)) {
    dir.create(folder, showWarnings = FALSE, recursive = TRUE)
    utils::write.csv(faults, file.path(folder, paste0(question, ".csv")), row.names = FALSE)
  }
  lines <- sprintf("%s, %s: %s", faults$cell, faults$check, faults$reason)
  for (own in split(lines, addNA(factor(faults$cell, cells$name)))) {
    expect(length(own) == 0, paste(own, collapse = "\n"))
  }
}
