"""From a `Layout` to the numbers of an instance. Nothing here guesses.

times     reads the times, and applies the speeds and the machines that a job may use
moments   reads release dates, ready times and due dates
weights   reads the weights
setups    reads the setups of each job, and the tables of setups
"""

from instances.formats.build.moments import add_moments
from instances.formats.build.setups import add_setups, job_setups
from instances.formats.build.times import read_times
from instances.formats.build.weights import add_weights
from instances.formats.layout import Layout
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading


def build(layout: Layout, options: ReadingOptions) -> Reading:
    reading = read_times(layout, options)
    reading.goal, reading.calendar = options.goal, options.calendar
    own = job_setups(layout, reading, options)
    add_moments(layout, reading, options)
    add_weights(layout, reading, options)
    add_setups(layout, reading, options, own)
    return reading
