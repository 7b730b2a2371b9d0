# How the vignettes read and lay out the studies' results.

study_file <- function(...) system.file("studies", ..., package = "ppgof", mustWork = TRUE)

# Those of Okabe and Ito, which colour-blind readers can tell apart.
safe_colours <- unname(grDevices::palette.colors(8))[c(6, 7, 4, 8, 2, 1)]

# What run_studies() computes in this session takes the place of what is stored.
live_results <- tempfile()

result_file <- function(name) {
  live <- file.path(live_results, name)
  if (file.exists(live)) live else study_file("results", name)
}

# Runs studies on the data in a folder, each in its own process and with this session's libraries.
# `flags` are those of common.R.
run_studies <- function(scripts, data, flags = NULL) {
  if (!dir.exists(data)) stop("There is no folder ", data, ".", call. = FALSE)
  arguments <- c(paste0("--data=", normalizePath(data)), paste0("--out=", live_results), flags)
  libraries <- Sys.getenv("R_LIBS")
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  home <- setwd(study_file())
  on.exit({
    setwd(home)
    Sys.setenv(R_LIBS = libraries)
  })
  for (script in scripts) {
    log <- tempfile()
    status <- system2(file.path(R.home("bin"), "Rscript"), shQuote(c(script, arguments)), log, log)
    if (status != 0) {
      stop(paste(c(paste(script, "failed:"), utils::tail(readLines(log))), collapse = "\n"))
    }
  }
}

# Our results and, where published/ has them, the figures printed in the papers.
results <- function(name) {
  ours <- utils::read.csv(result_file(paste0(name, ".csv")))
  theirs <- file.path(study_file("published"), paste0(name, ".csv"))
  if (!file.exists(theirs)) {
    return(ours)
  }
  both <- merge(cbind(ours, row = seq_len(nrow(ours))), utils::read.csv(theirs), all.x = TRUE)
  both[order(both$row), ]
}

# "ours ± error (published)"
entry <- function(value, error = NULL, published = NULL, digits = 3) {
  number <- function(x) formatC(x, digits, format = "f")
  text <- number(value)
  if (!is.null(error)) text <- paste0(text, "\u00a0\u00b1\u00a0", number(error))
  if (is.null(published)) text else paste0(
    text, ifelse(is.na(published), "", sprintf(" (%s)", number(published)))
  )
}

# A table with a row for each value of `rows`, and a column for each of `columns`.
cross_table <- function(data, rows, columns, cells, prefix = "") {
  key <- function(names) {
    if (length(names) == 1 && is.factor(data[[names]])) {
      return(droplevels(data[[names]]))
    }
    text <- do.call(paste, c(unname(as.list(data[names])), sep = ", "))
    factor(text, unique(text))
  }
  body <- tapply(cells, list(key(rows), key(columns)), identity, default = "")
  colnames(body) <- paste0(prefix, colnames(body))
  knitr::kable(cbind(unique(data[rows]), body), row.names = FALSE)
}

span <- function(x, digits = 3) paste(unique(entry(range(x), digits = digits)), collapse = " to ")

# Rejection rates against `x`, a line for each value of `by`: a panel for each of our tests, then
# the published ones.
power_plot <- function(data, x, by, xlab) {
  panels <- split(data, if (is.null(data$test)) "ppgof" else data$test)
  panels$Published <- replace(panels[[1]], "rate", panels[[1]]["published"])
  levels <- unique(data[[x]])
  groups <- unique(data[[by]])
  old <- graphics::par(mfrow = c(1, length(panels)), mar = c(4, 4, 2, 0.5), oma = c(0, 0, 2, 0))
  on.exit(graphics::par(old))
  for (name in names(panels)) {
    own <- panels[[name]]
    graphics::matplot(
      tapply(own$rate, list(match(own[[x]], levels), match(own[[by]], groups)), identity),
      type = "b", pch = 19, lty = 1, col = safe_colours, ylim = 0:1, xaxt = "n", xlab = xlab,
      ylab = "Share rejected", main = name, font.main = 1,
      cex.main = if (length(panels) > 3) 1 else 1.2
    )
    graphics::axis(1, seq_along(levels), levels)
    graphics::abline(h = 0.05, lty = 3)
  }
  graphics::legend(
    graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(1, "ndc"), groups,
    col = safe_colours, lwd = 2, bty = "n", horiz = TRUE, xjust = 0.5, xpd = NA, cex = 0.8,
    title = "Events", seg.len = 1
  )
}

# One of the measures e1, e2 and e3 of estimation.R.
estimation_table <- function(rows, name) {
  cells <- entry(
    rows[[name]], rows[[paste0("se_", name)]], rows[[paste0("published_", name)]],
    if (name == "e3") 2 else 3
  )
  cross_table(rows, c("model", "events"), "selector", cells)
}
