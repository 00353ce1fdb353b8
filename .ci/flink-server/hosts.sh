# The topology of `.ci/flink --hosts`: three hosts, which a bridge joins to each other and to the command's.
#
#   192.0.2.1    the command, and a Cloud Storage emulator with the empty bucket gs://test-bucket
#   192.0.2.10   jobmanager: the job manager and Beam's job server
#   192.0.2.11   taskmanager-1
#   192.0.2.12   taskmanager-2
#
# Each has a network namespace and a mount namespace. Its root is read-only, and its /tmp is
# $MESHNTF_FLINK_WORK/NAME, which hides the others'. `ip link set NAME down` cuts it off.

declare -A addresses=([jobmanager]=192.0.2.10 [taskmanager-1]=192.0.2.11 [taskmanager-2]=192.0.2.12)
declare -A namespaces
jobmanager=${addresses[jobmanager]}
as_seen=/tmp

folder_of() { echo "$work/$1"; }
address_of() { echo "${addresses[$1]}"; }
become_on() { TMPDIR=/tmp exec nsenter --target "${namespaces[$1]}" --net --mount --wd "${@:2}"; }

add_host() {
  local name=$1 folder
  folder=$(folder_of "$name")
  mkdir "$folder"
  # The process only keeps the namespaces alive.
  unshare --net --mount bash -ec 'mount --bind "$0" /tmp; mount -o remount,bind,ro /; cd /tmp; touch ready; exec sleep infinity' "$folder" &
  started+=($!)
  namespaces[$name]=$!
  until [[ -e $folder/ready ]]; do
    kill -0 "${namespaces[$name]}"
    sleep 0.05
  done
  ip link add "$name" type veth peer name eth0 netns "${namespaces[$name]}"
  ip link set "$name" master switch up
  (become_on "$name" ip -batch -) <<END
link set lo up
address add ${addresses[$name]}/24 dev eth0
link set eth0 up
END
}

# A bridge otherwise takes the address of a port, and changes it when that one is cut off.
ip link add switch address 02:00:00:00:00:01 type bridge
ip address add 192.0.2.1/24 dev switch
ip link set switch up
for host in "${!addresses[@]}"; do add_host "$host"; done

# Each host gets its own jars, as the cache may be in the /tmp that it cannot see.
for host in "${!addresses[@]}"; do
  mkdir "$(folder_of "$host")/lib"
  cp $cluster_jars "$(folder_of "$host")/lib" # this is a pattern
done
cp "$server_jars" "$(folder_of jobmanager)/server.jar"
cluster_jars="$as_seen/lib/*"
server_jars=$as_seen/server.jar

export STORAGE_EMULATOR_HOST=192.0.2.1:4443 NO_PROXY='*' no_proxy='*'
# These keep a library that looks for credentials away from the user's, and from Google's servers.
export GOOGLE_APPLICATION_CREDENTIALS=$work/no-credentials.json GOOGLE_CLOUD_UNIVERSE_DOMAIN=googleapis.com GCE_METADATA_HOST=$STORAGE_EMULATOR_HOST
go build -o "$work/fakegcs" ./internal/dev/fakegcs
# The emulator holds its objects in memory, and serves until its input ends.
mkfifo "$work/open"
GOGC=25 "$work/fakegcs" "$STORAGE_EMULATOR_HOST" <>"$work/open" >"$work/storage.log" 2>&1 &
started+=($!)
