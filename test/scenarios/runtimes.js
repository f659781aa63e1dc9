// Pulls and starts that fail, on containerd and in the words of other runtimes.

export default {};
