# shellcheck shell=dash
# Runs the forwarder, with its control socket on a serial port, and takes commands on the console.

# Before the NICs are bound, and then before there are hugepages, weir must say what to do.
weir /weir.ini
bind_nic 5 vfio-pci
bind_nic 6 vfio-pci
weir /weir.ini
echo 256 >/proc/sys/vm/nr_hugepages

# The kernel's command line sets $capture.
(weir --json ${capture:+--capture} /weir.ini >/final.json; echo "weir exited with $?") &
socat /dev/ttyS1,rawer UNIX-CONNECT:/run/weir.sock,retry=600,interval=0.2 &
while read -r command; do
    eval "$command"
done
