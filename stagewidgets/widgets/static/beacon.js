// Shows nothing, and reports that the widget has reached the screen.

export default { render: ({ model }) => model.send({ shown: true }) };
