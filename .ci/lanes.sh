# Runs sequences of steps side by side. `.ci/run` sources this.

logs=target/logs
mkdir -p "$logs"
# Each lane is a process group, so that an interruption ends all of it.
set -m
trap 'for lane in $(jobs -p); do kill -- "-$lane" 2>/dev/null || true; done' EXIT
: >"$logs/times"

# step NAME COMMAND...: prints the command's output in one piece when it ends, and its time. A failure is only noted,
# so that one run shows all that is wrong.
step() {
  local name=$1 start=$SECONDS verdict=ok
  shift
  "$@" </dev/null >"$logs/$name.log" 2>&1 || verdict=FAILED
  printf '%-16s %-6s %4d s, ending at %4d s\n' "$name" "$verdict" $((SECONDS - start)) "$SECONDS" >"$logs/$name.time"
  flock "$logs" cat <(echo "== $name") "$logs/$name.log" "$logs/$name.time"
  cat "$logs/$name.time" >>"$logs/times"
}

# side_by_side FUNCTION...: returns when all have ended.
side_by_side() {
  local lane lanes=()
  for lane; do
    "$lane" &
    lanes+=($!)
  done
  for lane in "${lanes[@]}"; do wait "$lane"; done
}

# Repeats the end of each failed step's output, so that the causes come last.
stop_if_any_failed() {
  local failed
  mapfile -t failed < <(awk -v logs="$logs" '$2 == "FAILED" { print logs "/" $1 ".log" }' "$logs/times")
  if ((${#failed[@]})); then
    tail -v -n 60 "${failed[@]}" "$logs/times"
    exit 1
  fi
}
