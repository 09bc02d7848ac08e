# Runs shiftmatch as the owner of the working folder, so that files in a mounted inbox are the user's.
# Supplementary groups are kept, since a link's device may need one.
[ "$(id -u)" = 0 ] || exec shiftmatch "$@"

in_user_namespace() { ! grep -qE '^ *0 +0 +4294967295$' /proc/self/gid_map; }
has_unmapped_group() { id -G | grep -qw "$(cat /proc/sys/kernel/overflowgid)"; }

if in_user_namespace && has_unmapped_group; then
  # Rootless Podman's `keep-groups`: the host's groups have no numbers here, so they cannot be set again.
  groups=--keep-groups
else
  # The folder's group and those from `group_add`, but not root's.
  groups=--groups=$({ stat -c %g . && id -G | tr ' ' '\n' | grep -vx 0; } | paste -sd ,)
fi
exec setpriv --reuid="$(stat -c %u .)" --regid="$(stat -c %g .)" "$groups" shiftmatch "$@"
