# Runs sequences of steps side by side. `.ci/run` sources this.

logs=target/logs
mkdir -p "$logs"
# Each lane is a process group, so that an interruption ends all of it.
set -m
trap 'for lane in $(jobs -p); do kill -- "-$lane" 2>/dev/null || true; done' EXIT
: >"$logs/times"

# step NAME COMMAND...: prints the command's output in one piece when it ends, and its time.
step() {
  local name=$1 start=$SECONDS status=0 verdict=ok
  shift
  "$@" </dev/null >"$logs/$name.log" 2>&1 || { status=$? verdict=FAILED; }
  printf '%-16s %-6s %4d s, ending at %4d s\n' "$name" "$verdict" $((SECONDS - start)) "$SECONDS" >"$logs/$name.time"
  flock "$logs" cat <(echo "== $name") "$logs/$name.log" "$logs/$name.time"
  cat "$logs/$name.time" >>"$logs/times"
  return "$status"
}

# side_by_side FUNCTION...: a function stops at its first failed step, while the others go on.
side_by_side() {
  local lane lanes=() failed=0
  for lane; do
    "$lane" &
    lanes+=($!)
  done
  for lane in "${lanes[@]}"; do wait "$lane" || failed=1; done
  if ((failed)); then
    # Again, so that the cause is at the end of the output.
    awk -v logs="$logs" '$2 == "FAILED" { print logs "/" $1 ".log" }' "$logs/times" | xargs -r tail -v -n 60
    cat "$logs/times"
    exit 1
  fi
}
