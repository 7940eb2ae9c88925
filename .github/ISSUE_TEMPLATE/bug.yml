name: Bug report
description: Something is wrong, or you have tried nitsd on a real laptop
body:
  - type: textarea
    id: seen
    attributes:
      label: What did you see, and what did you expect?
      description: If all is well, say so. That helps too.
    validations:
      required: true
  - type: textarea
    id: report
    attributes:
      label: The report
      description: >-
        Within half an hour of the fault, choose Save a Report on the app's Status page, or run `nitsctl report bug.txt`.
        Drop the file here. It has no names, places, serial numbers or pixels. If nitsd does not build, install or start, give the
        error instead.
    validations:
      required: true
  - type: textarea
    id: steps
    attributes:
      label: How can it be made to happen again?
