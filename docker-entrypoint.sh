# Runs shiftmatch as the owner of the working folder, so that files in a mounted inbox are the user's.
# Groups from `group_add` are kept, as a link's device may need one.
if [ "$(id -u)" = 0 ]; then
  groups=$({ stat -c %g . && id -G | tr ' ' '\n' | grep -vx 0; } | paste -sd ,)
  exec setpriv --reuid="$(stat -c %u .)" --regid="$(stat -c %g .)" --groups="$groups" shiftmatch "$@"
fi
exec shiftmatch "$@"
