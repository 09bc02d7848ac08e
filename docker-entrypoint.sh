# Runs shiftmatch as the owner of the working folder, so that files in a mounted inbox are the user's.
if [ "$(id -u)" = 0 ]; then
  exec setpriv --reuid="$(stat -c %u .)" --regid="$(stat -c %g .)" --clear-groups shiftmatch "$@"
fi
exec shiftmatch "$@"
