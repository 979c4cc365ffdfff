// A processor that Bull and BullMQ run in a child process.
module.exports = async (job) => {
  await (job.updateProgress ?? job.progress).call(job, 50);
  return { doubled: job.data.value * 2, pid: process.pid };
};
